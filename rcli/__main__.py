from rcli.cli import main

main()
