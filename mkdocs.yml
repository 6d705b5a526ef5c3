site_name: feasvqc
site_description: Constrained optimisation with quantum circuits that prepare feasible solutions only
strict: true
exclude_docs: _site/
hooks:
  - docs/_site/pages.py

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [docs/_site/examples.py]
            show_root_heading: true
            show_source: false
            merge_init_into_class: true
            members_order: source
            docstring_options:
              warn_missing_types: false

# index.md, tutorials/ and reference/ are made by the hook, from the README, the notebooks and the
# docstrings.
nav:
  - index.md
  - First path:
      - idea.md
      - vqe.md
      - gas.md
      - differentiating.md
  - Tutorials: []
  - How-to guides:
      - problems.md
      - files.md
      - constraints.md
      - objectives.md
      - devices.md
      - noise.md
      - hybrid.md
      - resources.md
      - sweeps.md
      - extending.md
  - Explanations:
      - benchmarks.md
      - architecture.md
      - contributing.md
      - changelog.md
  - Reference:
      - glossary.md
      - api.md
      - formats.md
      - templates.md
      - encodings.md
      - circuits.md
      - guarded.md
      - papers.md
      - Docstrings: []
