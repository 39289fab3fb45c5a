from pvassay_cli.main import main

main()
