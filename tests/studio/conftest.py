from tests.web.browser import browser, visit  # noqa: F401
