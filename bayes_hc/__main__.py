from bayes_hc.cli.program import run

if __name__ == "__main__":
    raise SystemExit(run())
