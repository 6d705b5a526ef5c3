# The checks of `make lint`, with the versions in requirements-dev.lock. Run `pre-commit install`.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: make lint
        language: system
        files: '\.(pyi?|ipynb|toml)$'
        pass_filenames: false
