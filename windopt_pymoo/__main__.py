from windopt_pymoo.cli import main

main()
