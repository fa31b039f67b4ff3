site_name: incmedians
site_dir: build/site
use_directory_urls: false  # so that the site can be read from its folder
strict: true
theme: { name: readthedocs, highlightjs: false }
extra_css: [wrap.css]
hooks: [.ci/site.py]
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            inherited_members: true
            members_order: source
            # A docstring here explains only the arguments that need it, and may join two in one entry.
            docstring_options: { warnings: false }
nav:
  - Home: index.md
  - tutorial.md
  - Using it: [questions.md, inputs.md, gis.md, roads.md, objectives.md, coverage.md, rules.md, capacities.md, outputs.md, proofs.md]
  - In Python: [python.md, models.md, spopt.md, reference.md]
  - How it works: [methods.md, paper.md, benchmarks.md, glossary.md]
  - The project: [architecture.md, CONTRIBUTING.md, CHANGELOG.md]
not_in_nav: files/*
