from dataclasses import replace

from conftest import arc_observation, thetatheta

from thetatheta.core.settings import Settings
from thetatheta.io.inputs.samples import read_samples
from thetatheta.io.writers import write_npz

SOURCE = "<b>\"$x^$\" & 'y'</b>"
# How a name with a newline and a byte that is not UTF-8 is shown.
ODD = r"a\n\udcff.npz"


def test_the_report_sorts_links_and_shows_text_as_typed(tmp_path, page):
    (tmp_path / "in").mkdir()
    for name, eta in {"a\n\udcff": 10.0, "<b>$b$ 'c'": 0.02, "c": 9.0}.items():
        dyn = replace(arc_observation(eta), source=SOURCE, mjd=59000 + eta)
        write_npz(dyn, tmp_path / f"in/{name}.npz")
    (tmp_path / "in/empty.npz").touch()
    (tmp_path / "a.par").write_text("RAJ 1:00\nDECJ 1:00")
    (tmp_path / "my.yaml").write_text("curvature: {method: arc}")
    (tmp_path / "my.csv").write_text('file,notes\nin/c.npz,"</script>, ""as typed"""')
    given = "--par", "a.par", "--config", "my.yaml", "--samples", "my.csv"
    result = thetatheta("run", "in", *given, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "cannot fix the screen" in result.stdout

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "results/report/index.html").as_uri())
    assert SOURCE in page.locator("h2").all_inner_texts()
    assert "empty.npz: the file is empty" in page.locator("details").inner_text()
    page.locator("figure img[alt=series]").scroll_into_view_if_needed()
    page.wait_for_function("document.querySelector('figure img').naturalWidth > 0")

    names = page.locator(".card b")
    assert names.first.inner_text() == "empty.npz"
    page.locator("#gallery").scroll_into_view_if_needed()
    page.wait_for_function(
        "[...document.querySelectorAll('.card img')].every(i => i.naturalWidth == 240)"
    )
    page.select_option("#status", "ok")
    page.select_option("#sort", "mjd")
    assert names.all_inner_texts() == ["<b>$b$ 'c'.npz", "c.npz", ODD]
    assert SOURCE in page.locator(".card .when").first.inner_text()
    page.fill("#date-low", "2020-06-05")
    assert names.all_inner_texts() == ["c.npz", ODD]
    page.fill("#date-low", "")

    page.locator("#all").click()
    for key in ("ArrowRight", "x", "ArrowRight", "Enter", "j", "x"):
        page.keyboard.press(key)
    assert page.locator("#viewer b").inner_text() == f"3 of 3: {ODD}"
    page.wait_for_function("document.querySelector('#viewer img').naturalWidth > 1000")
    page.reload()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save sample sheet").click()
    download.value.save_as(tmp_path / "elsewhere/samples.csv")
    samples = read_samples(tmp_path / "elsewhere/samples.csv", Settings())
    marks = {
        sample.file.name: sample.facts["exclude"] for sample in samples if sample.file.exists()
    }
    assert marks == {
        "<b>$b$ 'c'.npz": True,
        "a\n\udcff.npz": True,
        "c.npz": False,
        "empty.npz": False,
    }
    assert [s.cells["notes"] for s in samples if "notes" in s.cells] == ['</script>, "as typed"']

    page.select_option("#status", "")
    page.select_option("#view", "table")
    links = page.locator("#observations tbody td:first-child a")
    page.get_by_role("button", name="η (s³)").click()
    assert links.all_inner_texts() == ["<b>$b$ 'c'.npz", "c.npz", ODD, "empty.npz"]
    page.get_by_role("button", name="η (s³)").click()
    assert links.all_inner_texts() == [ODD, "c.npz", "<b>$b$ 'c'.npz", "empty.npz"]
    links.nth(2).click()
    page.wait_for_function("document.querySelector('img')?.naturalWidth > 1000")
    assert page.url.endswith("/overview.png")
    assert all(url.startswith("file:") for url in requests)
