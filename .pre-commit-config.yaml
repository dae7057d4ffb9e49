# After `make setup`, turn these on with `.venv/bin/pre-commit install`. They use the tools in
# .venv, so they agree with `make lint`.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types_or: [python, pyi, jupyter]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, pyi, jupyter, markdown]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy -p censura
        language: system
        files: ^(censura|inference|models)/.*\.pyi?$
        pass_filenames: false
      - id: import-contracts
        name: import contracts
        entry: .venv/bin/lint-imports --no-cache
        language: system
        files: ^(censura|inference|models)/.*\.py$|^pyproject\.toml$
        pass_filenames: false
