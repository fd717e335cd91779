"""An output written against the public plugin API, which records what it is given."""

from lipgate.plugin import Output, OutputSettings

from .basics import eventually


class Recorder:
    def __init__(self, name="recorder"):
        self.updates = []
        self.failure = None
        recorder = self

        class RecordingOutput(Output):
            async def deliver(self, updates):
                if recorder.failure:
                    raise recorder.failure
                recorder.updates += updates

        self.plugin = (RecordingOutput, OutputSettings(name=name, type="recorder"))

    @property
    def events(self):
        return [event for update in self.updates for event in update.events]

    def wait(self, count):
        eventually(lambda: len(self.updates) >= count)
        return self.updates
