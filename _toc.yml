# The sidebar gathers the parts under the words that stand before the colon of their captions.
format: jb-book
root: book/index
parts:
  - caption: "The paper: the model"
    chapters:
      - file: book/links/fig01-system
      - file: book/links/channels
  - caption: "The paper: truncated HARQ"
    chapters:
      - file: book/truncated/fig03-service
      - file: book/truncated/two-rounds
      - file: book/truncated/characteristic-equation
      - file: book/truncated/psi
      - file: book/truncated/moments
      - file: book/truncated/small-theta
  - caption: "The paper: persistent HARQ"
    chapters:
      - file: book/persistent/rayleigh
      - file: book/persistent/theorem-2
      - file: book/persistent/matrix-exponential
  - caption: "The paper: comparing and tuning"
    chapters:
      - file: book/comparing/fig06-snr
      - file: book/comparing/fig07-theta
      - file: book/comparing/fig08-psi
      - file: book/comparing/fig10-best-rate
      - file: book/comparing/fig05-best-rate
  - caption: "The paper: schemes with memory"
    chapters:
      - file: book/memory/gilbert-elliott
      - file: book/memory/fig04-transitions
      - file: book/memory/theorem-1
      - file: book/memory/fig09-network-coding
      - file: book/memory/multilayer
  - caption: "The paper: overview and errata"
    chapters:
      - file: book/about/fig02-roadmap
      - file: book/about/gallery
      - file: book/about/errata
      - file: book/about/algebra
      - file: book/about/literature
  - caption: "Beyond the paper: the exact queue"
    chapters:
      - file: book/links/delay
      - file: book/truncated/rule
  - caption: "Beyond the paper: more schemes"
    chapters:
      - file: book/outlook/own-scheme
      - file: book/comparing/incremental
      - file: book/outlook/coded-harq
      - file: book/outlook/layered-harq
      - file: book/outlook/multiplexing
      - file: book/outlook/markov-harq
  - caption: "Beyond the paper: real links"
    chapters:
      - file: book/real/feedback
      - file: book/real/trace
      - file: book/real/codes
      - file: book/real/bursty
      - file: book/real/own-link
      - file: book/real/explorer
  - caption: Reference
    chapters:
      - file: book/reference/run
      - file: book/reference/notation
      - file: book/reference/background
      - file: book/reference/trace-files
      - file: book/reference/api
      - file: book/reference/accuracy
      - file: book/reference/publishing
      - file: book/reference/contributing
      - file: book/reference/bibliography
