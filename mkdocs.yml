site_name: squic
site_description: Sparse inverse covariance matrices and networks, for up to a million variables
use_directory_urls: false # so that the site also opens from a folder

theme:
  name: readthedocs
  highlightjs: false # it would come from another host; Pygments colours the code

nav:
  - index.md
  - Start:
      - installing.md
      - tutorial.md
      - Which call?: which-call.md
      - examples/genes.md
      - examples/questionnaire.md
      - examples/stocks.md
  - Guide:
      - network.md
      - choosing-lam.md
      - models.md
      - preparing.md
      - files.md
      - command-line.md
      - pictures.md
      - large-data.md
      - solvers.md
      - forecasting.md
      - migrating.md
  - Reference:
      - api.md
      - method.md
      - performance.md
      - contributing.md
      - changelog.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
