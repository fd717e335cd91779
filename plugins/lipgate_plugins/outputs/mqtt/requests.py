"""Requests that come over MQTT, and their responses."""

import logging
from typing import Any

from paho.mqtt.client import MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from lipgate.formats import problem, read_request, to_json
from lipgate.model import RequestError
from lipgate.plugin import OutputContext, PluginError, TaskSet

from .connection import TOO_LARGE, Connection
from .topics import Topics

log = logging.getLogger(__name__)

MAX_REQUEST_BYTES = 1_048_576
_MAX_TOPIC_CHARACTERS = 1000
_MAX_ID_CHARACTERS = 200


class Requests:
    """Serves requests. A response uses the current connection, which may be a newer one."""

    def __init__(self, topics: Topics, gateway: OutputContext, limit: int) -> None:
        self._topics = topics
        self._gateway = gateway
        self._limit = limit
        self._tasks = TaskSet()
        self.connection: Connection | None = None

    def receive(self, message: MQTTMessage) -> None:
        # An empty message only clears a retained one. Past twice the limit, drop without a reply.
        if not message.payload or len(self._tasks) >= 2 * self._limit:
            return
        if len(message.topic) <= _MAX_TOPIC_CHARACTERS:
            self._tasks.start(self._serve(message, len(self._tasks) >= self._limit))

    def receive_retained(self, topic: str, payload: bytes) -> None:
        message = MQTTMessage(topic=topic.encode())
        message.payload, message.retain = payload, True
        self.receive(message)

    async def stop(self) -> None:
        """Give the responses a moment to go out. The gateway has already ended the requests."""
        await self._tasks.cancel(grace_s=1)

    async def _serve(self, message: MQTTMessage, is_busy: bool) -> None:
        client, verb = message.topic.split("/")[-2:]
        topic = self._topics.response(client, verb)
        response: dict[str, Any] = {"id": None}
        try:
            try:
                fields = self._read(message, response)
            finally:
                topic = self._response_topic(message, client) or topic
            self._admit(message, is_busy)
            response |= {"ok": True, "result": await self._gateway.request(client, verb, fields)}
        except RequestError as error:
            response |= {"ok": False, "error": problem(error)}
        except Exception:
            log.exception("The request on %r failed", message.topic)
            failure = RequestError(500, "internal", "The gateway's log has the cause.")
            response |= {"ok": False, "error": problem(failure)}
        await self._respond(topic, response, getattr(message.properties, "CorrelationData", None))

    def _read(self, message: MQTTMessage, response: dict[str, Any]) -> dict[str, Any]:
        if len(message.payload) > MAX_REQUEST_BYTES:
            raise RequestError(413, "too_large", f"The limit is {MAX_REQUEST_BYTES} bytes.")
        fields = read_request(bytes(message.payload))
        request_id = fields.get("id")
        is_scalar = isinstance(request_id, str | int | None)
        if not is_scalar or len(str(request_id)) > _MAX_ID_CHARACTERS:
            detail = f"id: must be a string of at most {_MAX_ID_CHARACTERS} characters"
            raise RequestError(400, "invalid_request", detail)
        response["id"] = request_id
        return fields

    def _admit(self, message: MQTTMessage, is_busy: bool) -> None:
        if message.retain:
            detail = (
                "A retained request would fire again at every connection. Clear it by publishing "
                "an empty retained message, and send it without retain."
            )
            raise RequestError(400, "retained_request", detail)
        if is_busy:
            detail = "max_requests are in progress already."
            raise RequestError(429, "too_many_requests", detail, retry_after_s=1.0)

    def _response_topic(self, message: MQTTMessage, client: str) -> str | None:
        """Check the MQTT 5 response topic, so that a client cannot borrow the gateway's rights."""
        topic: str | None = getattr(message.properties, "ResponseTopic", None)
        if topic is None:
            return None
        if self._topics.owntracks_radio(topic):
            detail = "The response topic must not be that of a radio's position."
            raise RequestError(400, "bad_response_topic", detail)
        is_ours = topic.startswith(f"{self._topics.prefix}/")
        is_theirs = f"{topic}/".startswith(self._topics.response(client, ""))
        if not topic or topic[0] == "$" or {"+", "#"} & set(topic) or (is_ours and not is_theirs):
            detail = (
                f"The response topic must be under {self._topics.response(client, '')} or outside "
                f"{self._topics.prefix}/, without wildcards."
            )
            raise RequestError(400, "bad_response_topic", detail)
        return topic

    async def _respond(
        self, topic: str, response: dict[str, Any], correlation: bytes | None
    ) -> None:
        cause = await self._publish(topic, response, correlation)
        if cause and cause.startswith(TOO_LARGE):
            outcome = "succeeded" if response["ok"] else f"failed as {response['error']['code']}"
            detail = f"The request {outcome}. To its answer {cause}. Ask for less, or use HTTP."
            error = problem(RequestError(413, "answer_too_large", detail))
            response = {"id": response["id"], "ok": False, "error": error}
            cause = await self._publish(topic, response, correlation)
        if cause:
            log.warning("The response on %r was not delivered: %s", topic, cause)

    async def _publish(self, topic: str, response: object, correlation: bytes | None) -> str | None:
        """Return the cause of a failure."""
        connection, properties = self.connection, None
        if connection is None:
            return "there is no connection to the broker"
        if correlation is not None and connection.is_v5:
            properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
            properties.CorrelationData = correlation
        try:
            return await (await connection.publish(topic, to_json(response), False, properties))
        except PluginError as error:
            return str(error)
        except Exception as error:
            log.exception("The response on %r cannot be written", topic)
            return repr(error)
