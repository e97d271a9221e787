title: Effective capacity of retransmission schemes
author: The ecpaper developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*"]  # such as checkpoints, and the work folder of a build

# ecpaper._publish runs every notebook, several at a time, before the pages are written.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, dollarmath]

bibtex_bibfiles: [book/references.bib]

html:
  favicon: book/_static/favicon.svg

latex:
  latex_engine: xelatex
  latex_documents:
    targetname: ecpaper.tex
  use_jupyterbook_latex: false  # it drops the solutions, and needs over a gigabyte of fonts

sphinx:
  config:
    extensions:  # in full, since Jupyter Book's own list adds a remote kernel's broken scripts
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinxcontrib.bibtex
      - sphinx.ext.autodoc
      - sphinx.ext.githubpages
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - sphinx_reredirects
      - ecpaper._publish.extension
    autodoc_member_order: bysource
    autodoc_mock_imports: [matplotlib]  # importing it writes a font cache outside the output
    autodoc_typehints: none
    bibtex_cite_id: "{key}"  # so that bibliography.md#wu2003 is the entry's real address
    bibtex_default_style: plain
    copybutton_prompt_is_regexp: true
    copybutton_prompt_text: '>>> ?|\.\.\.(?: |$)'  # of an example, only these lines are copied
    default_role: literal
    ecpaper_first_shown: book/about/errata  # on the start page, the sidebar opens this page's part
    ecpaper_keywords:  # a search for one of these words puts the page first
      book/reference/run: [install, download, setup, pip, conda]
    ecpaper_web_only:  # the pages that the PDF leaves out
      - book/about/gallery
      - book/reference/api
      - book/reference/contributing
      - book/reference/publishing
      - book/reference/trace-files
    html_show_search_summary: false  # search.js writes its own
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [[book.js, {priority: 400}]]  # before the scripts that use it
    html_theme_options:
      extra_footer: An independent companion to arXiv:1601.07768, not by the paper's authors.
      navbar_persistent: []
    include_patterns: [book, "book/**"]
    latex_domain_indices: false
    latex_elements:
      extraclassoptions: oneside,openany
      figure_align: H
      fncychap: ""
      fontpkg: ""
      makeindex: ""
      papersize: a4paper
      pointsize: 11pt
      preamble: \usepackage{ecpaper}
      printindex: ""
    latex_table_style: [booktabs]
    mathjax_path: mathjax/tex-chtml.js
    myst_dmath_double_inline: true
    myst_heading_anchors: 3
    napoleon_attr_annotations: false
    napoleon_use_rtype: false
    napoleon_use_param: false
    nb_render_markdown_format: myst
    numfig: false
    redirects:  # the front door, and the addresses that pages had in earlier releases
      index: book/index.html
      book/beyond/delay: ../links/delay.html
      book/beyond/errata: ../about/errata.html
      book/beyond/explorer: ../real/explorer.html
      book/beyond/incremental: ../comparing/incremental.html
      book/beyond/own-link: ../real/own-link.html
      book/beyond/rule: ../truncated/rule.html
      book/compared/fig06-snr: ../comparing/fig06-snr.html
      book/compared/fig07-theta: ../comparing/fig07-theta.html
      book/compared/fig08-psi: ../comparing/fig08-psi.html
      book/compared/fig10-best-rate: ../comparing/fig10-best-rate.html
      book/general/corollary-1: ../memory/theorem-1.html
      book/general/theorem-1: ../memory/theorem-1.html
      book/model/channels: ../links/channels.html
      book/model/fig01-system: ../links/fig01-system.html
      book/model/fig03-service: ../truncated/fig03-service.html
      book/model/fig04-transitions: ../memory/fig04-transitions.html
      book/modes/fig09-network-coding: ../memory/fig09-network-coding.html
      book/modes/gilbert-elliott: ../memory/gilbert-elliott.html
      book/modes/markov-harq: ../outlook/markov-harq.html
      book/modes/multilayer: ../memory/multilayer.html
      book/persistent/fig05-best-rate: ../comparing/fig05-best-rate.html
      book/start/fig02-roadmap: ../about/fig02-roadmap.html
      book/start/literature: ../about/literature.html
      book/truncated/limits: characteristic-equation.html
    toc_object_entries_show_parents: hide
