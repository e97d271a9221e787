"""The buttons at the top of a page, each only if it has somewhere to lead."""

import re
import shutil
from pathlib import Path
from urllib.parse import urlsplit

from sphinx.application import Sphinx
from sphinx.config import Config

_HERE = Path(__file__).parent
# Colab and Binder open a notebook from the repository, whose own notebooks cannot know where to
# get the package. So `.ci/push-notebooks` puts those of `downloads` on this branch.
_BRANCH = "gh-notebooks"
_WITH_ROCKET = re.compile(r"<!-- with-rocket -->(.*?)<!-- /with-rocket -->", re.DOTALL)
_LAUNCH = {
    "binderhub_url": "https://mybinder.org",
    "colab_url": "https://colab.research.google.com",
    "notebook_interface": "jupyterlab",
}


def setup(app: Sphinx) -> None:
    app.add_config_value("ecpaper_pdf", "", "html")  # a PDF for the site to offer
    app.add_config_value("ecpaper_site_url", "", "env")
    app.add_config_value("ecpaper_repo_url", "", "env")
    app.connect("config-inited", _own_templates)
    app.connect("config-inited", _offer_pdf)
    app.connect("config-inited", _link_home)
    app.connect("source-read", _mention_rocket)
    app.connect("build-finished", _copy_pdf)


def _own_templates(app: Sphinx, config: Config) -> None:
    """Ours stand ahead of the theme's."""
    config.templates_path.insert(0, str(_HERE / "templates"))
    config.redirect_html_template_file = str(_HERE / "redirect.html")


def _offer_pdf(app: Sphinx, config: Config) -> None:
    if config.ecpaper_pdf:
        config.html_theme_options["article_header_end"] = ["buttons-with-pdf"]


def _copy_pdf(app: Sphinx, error: Exception | None) -> None:
    if not error and app.config.ecpaper_pdf:
        shutil.copyfile(app.config.ecpaper_pdf, Path(app.outdir) / "ecpaper.pdf")


def _mention_rocket(app: Sphinx, page: str, source: list[str]) -> None:
    """Keep a text about the button for Colab and Binder only if the chapters have it."""
    has_rocket = app.config.ecpaper_repo_url and _provider(app.config) == "github"
    source[0] = _WITH_ROCKET.sub(r"\1" if has_rocket else "", source[0])


def _provider(config: Config) -> str:
    host = urlsplit(config.ecpaper_repo_url).netloc.lower()
    for name in ("gitlab", "bitbucket"):
        if name in host:
            return name
    return "github"


def _link_home(app: Sphinx, config: Config) -> None:
    if not config.ecpaper_repo_url:
        return
    provider = _provider(config)
    config.html_theme_options |= {
        "repository_url": config.ecpaper_repo_url.removesuffix(".git"),
        "repository_provider": provider,
        "repository_branch": _BRANCH,
        "use_repository_button": True,
        "use_fullscreen_button": False,  # a phone has no room for it too
        "launch_buttons": _LAUNCH if provider == "github" else {},
    }
