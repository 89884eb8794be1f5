"""Parts of the dashboard, found as a screen reader would find them."""


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def alarm(page, name):
    """`name` is "plant: label"."""
    return page.get_by_role("complementary").get_by_role("listitem", name=name, exact=True)


def node(page, label):
    return page.locator(f'[role=treeitem][aria-label^="{label}:"]')


def confirm(page, name):
    button(page.get_by_role("dialog"), name).click()
    page.get_by_role("dialog").wait_for(state="detached")
