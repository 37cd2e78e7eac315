"""The user's AWS profile, as boto3 reads it: its keys, its region and its endpoint.

obstore, Polars and deltalake each read a profile in their own way, or not at all. So it is read
here, once, and all three are told the same.
"""

import functools
import importlib.util
import os
from datetime import timedelta
from typing import Any

from gini_cli.errors import GiniError

#: boto3 renews keys that have under ten minutes left, so it must be asked more often than that.
_KEYS_KEPT_FOR = timedelta(minutes=9)
_ANY_REGION = "us-east-1"  # for a store such as MinIO. Given none, a client may ask Amazon.


class Profile:
    """Creating one finds the keys, which may run a program. It raises boto3's errors."""

    def __init__(self) -> None:
        import botocore.session
        from obstore.auth.boto3 import Boto3CredentialProvider

        session = botocore.session.get_session()
        #: The region and the endpoint, under the names that all three clients know.
        self.place: dict[str, str] = {}
        region = os.environ.get("AWS_REGION") or session.get_config_variable("region")
        if endpoint := _own_endpoint(session):
            self.place["aws_endpoint_url"] = endpoint
            region = region or _ANY_REGION
        if region:
            self.place["aws_region"] = region
        #: Returns keys that are still valid. It is None if the environment has keys or needs none.
        self.provider = None
        if not _environment_settles_keys():
            self.provider = Boto3CredentialProvider(session, ttl=_KEYS_KEPT_FOR)

    def settings(self) -> dict[str, str]:
        """Returns the place and the present keys, for a client that cannot call the provider."""
        if self.provider is None:
            return self.place
        keys = self.provider()
        settings = {
            "aws_access_key_id": keys["access_key_id"],
            "aws_secret_access_key": keys["secret_access_key"],
        }
        if token := keys.get("token"):
            settings["aws_session_token"] = token
        return self.place | settings


@functools.cache
def current_profile() -> Profile | None:
    """Returns None without boto3. The clients then go by the environment, or the machine's role."""
    if importlib.util.find_spec("boto3"):
        return Profile()
    if os.environ.get("AWS_PROFILE") and not _environment_settles_keys():
        raise GiniError("The profile in AWS_PROFILE needs boto3.", "Run pip install boto3.")
    return None


def _environment_settles_keys() -> bool:
    is_public = os.environ.get("AWS_SKIP_SIGNATURE", "").lower() in ("true", "1", "yes", "y", "on")
    return is_public or bool(os.environ.get("AWS_ACCESS_KEY_ID"))


def _own_endpoint(session: Any) -> str | None:
    """Returns the endpoint that the user has set, in any of the places where boto3 looks."""
    from botocore import UNSIGNED
    from botocore.config import Config

    def endpoint(**settings: bool) -> str:
        config = Config(signature_version=UNSIGNED, **settings)
        return str(session.create_client("s3", config=config).meta.endpoint_url)

    chosen = endpoint()
    return None if chosen == endpoint(ignore_configured_endpoint_urls=True) else chosen
