"""The peers' side of each row. These modules run in `.peers`, and import nothing of haulwatch."""
