from tests.support import ok, op, refused


def open_task(iam):
    [task] = iam.read("/TaskInstance", filter="open eq true")["Resources"]
    return task


def test_a_process_runs_to_its_end(iam, process):
    iam.person("nora")
    instance = iam.make("/ProcessInstance", processDefinition=str(process), variables={"who": "nora"})
    path = f"/ProcessInstance/{instance}"
    first = open_task(iam)
    assert (first["name"], first["transitions"], first["processName"]) == ("Start", ["submit"], "Access")

    assert "submit" in refused(
        iam.change(f"/TaskInstance/{first['id']}", op("add", "transition", "accept")), 400, "invalidValue"
    )
    assert (
        ok(iam.change(f"/TaskInstance/{first['id']}", op("add", "transition", ["submit"])))["open"] is False
    )
    refused(iam.change(f"/TaskInstance/{first['id']}", op("add", "transition", ["submit"])), 409)
    assert ok(iam.change(path, op("add", "transition", ["return", "submit"])))["currentTask"] == "Approve"
    second = open_task(iam)
    assert (second["pooledActors"], second["variables"]) == (["nora", "boss@erp"], {"who": "nora"})
    body = {"actorId": "nora", "variables": {"verdict": "yes"}, "transition": "accept"}
    assert {"start", "end"} <= ok(iam.put(f"/TaskInstance/{second['id']}", body)).keys()

    ended = iam.read(path)
    assert ("end" in ended, "currentTask" in ended, ended["variables"]) == (
        True,
        False,
        {"who": "nora", "verdict": "yes"},
    )
    assert iam.find("/TaskInstance", "open eq true") == []


def test_delete_only_ends_an_instance_and_cancels_its_task(iam, process):
    path = f"/ProcessInstance/{iam.make('/ProcessInstance', processDefinition=process)}"

    ok(iam.delete(path), 204)

    assert "end" in iam.read(path)
    assert len(iam.find("/TaskInstance", "cancelled eq true and open eq false")) == 1


def test_issues_count_up_and_only_their_status_changes(iam):
    first, second = (iam.make("/Issue", type="other", status="N") for _ in range(2))

    solved = ok(
        iam.change(f"/Issue/{second}", op("replace", "status", "S"), op("replace", "type", "changed"))
    )

    assert (iam.read(f"/Issue/{first}")["number"], solved["number"], solved["type"]) == (1, 2, "other")
    assert [line.split()[-1] for line in solved["performedActions"].splitlines()] == ["Created", "Solved"]
