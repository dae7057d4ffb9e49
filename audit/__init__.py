"""The audit of ``ok``: simulate tests under random settings, and measure what the status promises.

Run it with ``make audit``. ``docs/validation.md`` has the promises and the last figures.
"""
