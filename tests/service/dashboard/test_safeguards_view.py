"""A safeguard with no figure shows on the board of barriers once it has failed."""

from playwright.sync_api import expect

from tests.support.pages import region

MODEL = "modes: {spill: {label: Spill, severity: 3}, bund: {label: Bund, guards: [spill]}}"


def test_a_failed_safeguard_is_on_the_board(serve, visit, tmp_path):
    (model := tmp_path / "tank.yaml").write_text(MODEL)
    daemon = serve(plants=[{"model": str(model), "id": "tank"}])
    page = visit(daemon.url, "tank/barriers")
    board = region(page, "Barriers that need attention")
    expect(board).to_contain_text("None is failed")
    page.request.post(f"{daemon.url}/api/v1/plants/tank/events", data={"mode": "bund", "state": "present"})
    expect(board).to_contain_text("FailedBundNo creditNo creditSpill", timeout=20_000)
    expect(page.get_by_text("this safeguard against spill is reported failed").first).to_be_visible()
