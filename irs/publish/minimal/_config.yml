title: "FILL_IN: the title of your paper"
author: "FILL_IN: its authors"
copyright: "FILL_IN: the year"
only_build_toc_files: true
exclude_patterns: [".*", "_build", "results", "**.ipynb_checkpoints"]

execute:
  execute_notebooks: "off"  # irs.publish.sphinx runs them through papermill

bibtex_bibfiles: [references.bib]

sphinx:
  extra_extensions:
    - irs.publish.sphinx
    - sphinx-mathjax-offline
  config:
    html_static_path: [book/_static]
    html_css_files: [irs.css]
    html_copy_source: false
    html_theme_options:
      navbar_persistent: []  # or search appears twice, and the sidebar does not open on a phone
      use_download_button: false
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
