from types import SimpleNamespace

import pytest
from prefect.blocks.system import Secret
from prefect.states import Crashed

from flows._runtime.notify import notify, notify_of_state
from schemas.settings.root import Settings


def _settings(slug):
    return Settings.model_validate({"operations": {"notify": slug}})


def test_the_message_arrives(webhook):
    assert notify(_settings(webhook.slug), "Fallback", "ridge: plain offer")
    assert webhook.received == [{"subject": "Fallback", "body": "ridge: plain offer"}]


def test_a_failing_webhook_is_a_warning_without_its_secret_address(webhook, caplog):
    webhook.status = 500
    assert not notify(_settings(webhook.slug), "Fallback", "")
    assert "HTTP 500" in caplog.text
    assert "secret-token" not in caplog.text


@pytest.mark.parametrize(
    ("slug", "said"),
    [("slack-webhook/absent", "no usable block"), ("secret/key", "not a notification block")],
)
def test_a_wrong_block_is_a_warning(prefect_server, caplog, slug, said):
    Secret(value="key").save("key", overwrite=True)
    assert not notify(_settings(slug), "Fallback", "")
    assert said in caplog.text


def test_a_crash_is_told_to_the_block_in_the_runs_own_settings(webhook, tmp_path):
    config = tmp_path / "desk.toml"
    config.write_text(f'[operations]\nnotify = "{webhook.slug}"')
    flow_run = SimpleNamespace(parameters={"config": str(config)})
    notify_of_state(SimpleNamespace(name="settle"), flow_run, Crashed(message="out of memory"))
    assert webhook.received == [
        {"subject": "offerflow: settle ended as Crashed", "body": "out of memory"}
    ]
