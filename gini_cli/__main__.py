from gini_cli.cli.main import main

main()
