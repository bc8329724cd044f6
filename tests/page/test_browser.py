"""Both views, from the keyboard and the mouse to the downloaded file."""

import re
import shutil
import zipfile

from playwright.sync_api import expect

FISHERY = "dN/dt = rN(1 - N/K) - EN"
SLOW = "R' = rR(1 - R/K) - aRC - bRP; C' = eaRC - cCP - mC; P' = fbRP + gcCP - nP"
WORKING = "rN(1 - N/K) = EN\nr(1 - N/K) = E\n1 - N/K = E/r\nN = K(1 + E/r)"
MARKUP = "<img src=x onerror=document.title='run'>"


def finish(page, view="solve"):
    expect(page.locator(f"#{view} .status")).to_have_text("Done.")


def solve(page, text):
    page.fill("#model-text", text)
    page.get_by_role("button", name="Solve", exact=True).click()
    finish(page)


def formulas(page, place):
    return page.locator(f"{place} [data-latex]").evaluate_all("found => found.map(own => own.dataset.latex)")


def drop(page, name, text):
    page.evaluate(
        """([name, text]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], name));
            document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
        }""",
        [name, text],
    )


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("button", name=name, exact=True).click()
    return download.value


def is_narrow_enough(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_model_is_typeset_while_it_is_typed_and_an_error_is_marked(page):
    page.keyboard.type("dN/dt = rN(1 - N/K))")
    expect(page.locator("#reading pre")).to_have_text("dN/dt = rN(1 - N/K))")
    expect(page.locator("#reading mark")).to_have_text(")")
    page.get_by_role("button", name="Go there").click()
    page.keyboard.press("Backspace")
    expect(page.locator("#reading .message")).to_have_count(0)
    assert r"f(N) = r N \left(1 - \frac{N}{K}\right)" in formulas(page, "#preview")
    expect(page.locator("#preview math").first).to_be_visible()


def test_a_question_is_answered_copied_and_downloaded(page):
    page.fill("#model-text", FISHERY)
    page.click("#questions summary")
    page.get_by_label("Equilibria").check()
    page.get_by_label("Maximum sustainable yield").check()
    page.keyboard.type("E")  # the cursor has gone to the option that the question needs
    page.keyboard.press("Enter")
    finish(page)
    page.locator(r"#solution [data-latex*='\\frac{r K}{4}']").last.click()
    expect(page.locator("#toast")).to_contain_text("Copied")
    assert r"\frac{r K}{4}" in page.evaluate("navigator.clipboard.readText()")
    starts = {"Text": b"Model", "Markdown": b"**Model", "HTML": b"<!DOCTYPE html>", "JSON": b"{"}
    for name, start in (starts | ({"PDF": b"%PDF"} if shutil.which("pdflatex") else {})).items():
        assert downloaded(page, name).path().read_bytes().startswith(start)
    with zipfile.ZipFile(downloaded(page, "LaTeX").path()) as archive:
        assert "solution-figure-1.pdf" in archive.namelist() and b"{solution-figure-1.pdf}" in archive.read(
            "solution.tex"
        )


def test_the_figures_follow_the_values(page):
    solve(page, "dN/dt = rN(1 - N/K)")
    picture, symbolic = page.locator("#solution img").first, formulas(page, "#solution")
    before = picture.get_attribute("src")
    page.click("#values summary")
    page.get_by_label("Value of K").fill("37")
    expect(picture).not_to_have_attribute("src", before)
    assert formulas(page, "#solution") == symbolic
    page.get_by_label("Put them into the working too").check()
    expect(page.locator("#solution [data-latex*='= 37']").first).to_be_visible()


def test_a_solution_is_not_passed_off_as_that_of_a_changed_model(page):
    solve(page, "N' = -N")
    page.fill("#model-text", "N' = -2N")
    expect(page.locator("#solve .status")).to_contain_text("The input has changed")
    expect(page.locator("#downloads")).to_be_hidden()


def test_stop_keeps_the_input_and_what_was_found(page):
    page.fill("#model-text", SLOW)
    page.keyboard.press("Control+Enter")
    expect(page.locator("#solve .status")).to_have_text("Working on: Equilibria…")
    page.locator("#solve .stop").click()
    assert page.locator("#solve .status").text_content() == "Stopped before the end."
    assert page.input_value("#model-text") == SLOW and "Model" in page.locator("#solution").text_content()
    solve(page, "N' = -N")


def test_the_address_restores_the_input(page):
    page.get_by_role("button", name="A fishery").click()
    page.click("#values summary")
    page.get_by_label("Value of K").fill("100")
    page.get_by_role("tab", name="Check working").click()
    page.fill("#working-text", WORKING)
    page.wait_for_url(re.compile(r"check\.text="))
    other = page.context.new_page()
    other.goto(page.url)
    expect(other.locator("#working-text")).to_have_value(WORKING)
    expect(other.locator("#working-text")).to_be_visible()
    expect(other.locator("#model-text")).to_have_value(FISHERY)
    expect(other.locator("[name=harvest]")).to_have_value("E")
    expect(other.locator("[name='value:K']")).to_have_value("100")


def test_a_dropped_table_is_read_and_its_words_stay_text(page):
    page.set_viewport_size({"width": 360, "height": 700})
    drop(page, f"{MARKUP}.csv", f",{MARKUP},adult\n{MARKUP},0,8\nadult,0.5,0\n")
    expect(page.locator("#solve .chosen strong")).to_have_text(f"{MARKUP}.csv")
    page.get_by_text("The handout").click()
    page.fill("[name=title]", MARKUP)
    page.click("#questions summary")
    page.get_by_label("Growth rate").check()
    page.keyboard.press("Control+Enter")
    finish(page)
    expect(page.locator("#solution h1")).to_have_text(MARKUP)
    assert r"\lambda = 2" in formulas(page, "#solution")
    assert page.locator("img[src=x]").count() == 0 and is_narrow_enough(page)
    page.wait_for_url(re.compile(r"solve\.file="))
    page.reload()
    expect(page.locator("#preview")).to_contain_text("adult")


def test_working_is_marked_by_keyboard_in_a_narrow_window(page):
    page.set_viewport_size({"width": 360, "height": 700})
    for key in ("Shift+Tab", "ArrowRight", "Tab"):
        page.keyboard.press(key)
    page.keyboard.insert_text(WORKING)
    page.keyboard.press("Control+Enter")
    finish(page, "check")
    expect(page.locator("#marks .confirmed")).to_have_count(2)
    expect(page.locator("#marks .wrong")).to_contain_text("It should read: N = K(1 − E/r)")
    page.get_by_role("link", name="line 4").press("Enter")
    expect(page.locator("#marks .wrong")).to_be_focused()
    assert is_narrow_enough(page)
    assert "It should read" in downloaded(page, "Download the marked-up copy").path().read_text("utf-8")
    page.fill("#working-text", "x = 1")
    expect(page.locator("#check .status")).to_contain_text("The input has changed")


def test_a_dropped_document_is_marked_and_stays_text(page):
    page.get_by_role("tab", name="Check working").click()
    drop(page, "notes.md", f"{MARKUP}\n\nExpanding,\n$$(a + b)^2 = a^2 + 2ab + b^2$$\n")
    page.locator("#check .chosen").wait_for()
    page.keyboard.press("Enter")
    finish(page, "check")
    expect(page.locator("#marks .confirmed")).to_have_count(1)
    expect(page.locator("#marks")).to_contain_text(MARKUP)
    assert page.locator("#marks img").count() == 0


def test_a_formula_is_copied_by_keyboard(page):
    page.keyboard.type("N' = rN")
    page.locator("#preview [data-latex='f(N) = r N']").wait_for()
    for key in ("Tab", "Tab", "Tab", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#toast")).to_contain_text("Copied")
    assert page.evaluate("navigator.clipboard.readText()") == "f(N) = r N"


def test_a_lost_server_keeps_the_input(page):
    page.route("**/task/*", lambda route: route.abort())
    page.fill("#model-text", FISHERY)
    page.keyboard.press("Control+Enter")
    expect(page.locator("#solve .result .error")).to_contain_text("not answering")
    assert page.input_value("#model-text") == FISHERY


def test_back_undoes_the_gallery_and_a_closed_panel_shows_its_settings(page):
    page.fill("#model-text", "N' = aN - bN^3")
    page.get_by_role("button", name="A fishery").click()
    expect(page.locator("#questions summary")).to_have_text("Questions harvest = E")
    page.wait_for_url(re.compile(r"solve\.harvest=E"))
    page.go_back()
    expect(page.locator("#model-text")).to_have_value("N' = aN - bN^3")
    expect(page.locator("#questions summary")).to_have_text("Questions")
