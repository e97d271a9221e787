"""`--site-url` and `--repo-url`: where the website and the project are published."""

import re

from . import SettingError

# An address goes into links and into a shell command, so it has only characters that need no
# quoting there. That also keeps a password out of the published pages.
_ADDRESS = re.compile(r"https?://\w[\w.-]*(:\d+)?(/[\w.~%+-]+)*(?<!\.html)/?", re.ASCII)


def checked(site: str, repo: str) -> dict[str, str]:
    """The addresses as settings of the book's extension. An empty one stands for none."""
    if site and not _ADDRESS.fullmatch(site):
        raise SettingError(f"--site-url takes https://HOST or https://HOST/FOLDER, got {site!r}")
    has_owner_and_name = repo.rstrip("/").count("/") == 4
    if repo and not (_ADDRESS.fullmatch(repo) and has_owner_and_name):
        raise SettingError(f"--repo-url takes https://HOST/OWNER/NAME, got {repo!r}")
    return {"ecpaper_site_url": site.rstrip("/"), "ecpaper_repo_url": repo.rstrip("/")}
