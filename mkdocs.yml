site_name: censura
site_dir: build/manual
# Plain .html links, so that the manual opens from disk.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
hooks:
  - scripts/manual.py
validation:
  links:
    anchors: warn
    unrecognized_links: warn
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            # A function's own name may stand alone under Returns, and **options needs no type.
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
