from riskmon.cli.main import main

main()
