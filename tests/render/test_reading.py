import pandas as pd

import bayes_hc as hc


def test_a_note_for_each_of_many_households_is_printed_once_and_kept_in_the_json():
    homes = range(20)
    log = pd.DataFrame([(t, f"{n}{h}", "I", h) for h in homes for t, n in ((0, "a"), (1 + h / 7, "b"))])
    edges = pd.DataFrame([(f"a{h}", f"b{h}", h) for h in homes], columns=["source", "target", "home"])
    nodes = pd.DataFrame([(f"{n}{h}", h) for h in homes for n in "abcd"[: 3 + h % 2]], columns=["node", "home"])
    log.columns = ["time", "node", "state", "home"]
    (note,) = hc.fit(hc.load_many(log, edges, nodes, trajectory="home", end=9), "sir", "mle").data["notes"]
    assert "added 30 nodes with no edge" in note
    tables = ([table[table["home"] == home].drop(columns="home") for table in (log, edges, nodes)] for home in homes)
    report = hc.fit([hc.load(*own, end=9) for own in tables], "sir", "mle")
    assert sum("with no edge" in note for note in report.to_dict()["data"]["notes"]) == 20
    text = " ".join(report.text().split())
    assert text.count("with no edge") == 1 and "19 more such notes" in text
