title: Random rotations for intelligent reflecting surfaces
author: the irs developers
copyright: "2027"
only_build_toc_files: true
exclude_patterns: [".*", "_build", "results", "**/.irs-cache", "**.ipynb_checkpoints"]

execute:
  execute_notebooks: "off"  # irs.publish.sphinx runs them through papermill

html:
  favicon: book/_static/icon.svg

bibtex_bibfiles: [book/references.bib]

sphinx:
  extra_extensions:
    - irs.publish.sphinx
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  config:
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_reference_style: author_year
    html_static_path: [book/_static]
    html_css_files: [irs.css]
    html_js_files: [search.js]
    html_copy_source: false
    html_context: {default_mode: auto}
    html_theme_options:
      navbar_persistent: []  # or search appears twice, and the sidebar does not open on a phone
      use_download_button: false
    linkcheck_ignore: ["(?!https?://)"]  # the browser tests check the links within the site
    linkcheck_allowed_redirects: {"https://doi.org/.*": ".*"}
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
