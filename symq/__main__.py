from symq.cli.main import run

run()
