site_name: rcli
site_description: Protect an optimization model against errors in its numbers
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions: [tables, fenced_code]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Which uncertainty do I have?: index.md
  - Tutorials:
      - tutorials/first.md
      - tutorials/history.md
      - tutorials/plan.md
      - tutorials/recourse.md
      - tutorials/exports.md
      - tutorials/cvxpy.md
      - gallery.md
  - How to:
      - how-to/export-a-model.md
      - how-to/start-a-sidecar.md
      - how-to/use-a-history.md
      - how-to/use-other-exports.md
      - how-to/let-decisions-wait.md
      - how-to/optimise-again.md
      - how-to/test-a-plan.md
      - how-to/compare-plans.md
      - how-to/see-what-costs-most.md
      - how-to/write-a-report.md
      - how-to/pay-less.md
      - how-to/fix-infeasibility.md
      - how-to/run-many-jobs.md
  - Reference:
      - reference/sidecar.md
      - reference/commands.md
      - reference/reports.md
      - reference/python.md
      - reference/tables.md
      - reference/formats.md
      - reference/mps.md
      - reference/lp.md
      - reference/glossary.md
  - Explanation:
      - explanation/guarantees.md
      - explanation/solvers.md
      - explanation/benchmarks.md
      - architecture.md
