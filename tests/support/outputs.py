"""An output written against the public plugin API, which records what it is given."""

from lipgate.plugin import Output, OutputSettings, RadioError, RefusedError

from .basics import eventually


class Recorder:
    """It raises `failure` if there is one, and refuses a batch with one of `unknown` radios.

    For a batch with one of the `disabled` radios, it raises `error_for_disabled`.
    """

    def __init__(self, name="recorder", **settings):
        self.updates = []
        self.failure = None
        self.unknown = set()
        self.disabled, self.error_for_disabled = set(), RadioError
        recorder = self

        class RecordingOutput(Output):
            async def start(self):
                recorder.gateway = self.gateway

            async def deliver(self, updates):
                if recorder.failure:
                    raise recorder.failure
                if any(update.radio in recorder.unknown for update in updates):
                    raise RefusedError("no such device")
                if any(update.radio in recorder.disabled for update in updates):
                    raise recorder.error_for_disabled("the device is disabled")
                recorder.updates += updates

        self.plugin = (RecordingOutput, OutputSettings(name=name, type="recorder", **settings))

    @property
    def events(self):
        return [event for update in self.updates for event in update.events]

    @property
    def positions(self):
        return [update.position for update in self.updates if update.position]

    def wait(self, count):
        eventually(lambda: len(self.updates) >= count)
        return self.updates
