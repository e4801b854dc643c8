"""An auction in pictures: the live page, the report and what a notebook shows."""
