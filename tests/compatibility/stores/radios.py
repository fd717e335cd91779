"""Radios that answer requests about their triggers, and send nothing unasked."""

import threading
from contextlib import suppress

from lipgate import lip
from tests.support.basics import eventually
from tests.support.radios import Air

SHORT, SUCCESS = lip.ReportType.SHORT, lip.ResultCode.SUCCESS


def encode(pdu):
    return lip.encode_sds(pdu).hex()


def every(seconds):
    return lip.Trigger(type=lip.TriggerType.MAX_INTERVAL, interval_s=seconds)


class Radios(Air):
    """Only the radios in `triggers` answer. Each holds one trigger of a type."""

    def __init__(self, gateway, bind):
        super().__init__(gateway, bind)
        self.triggers = {}
        self.received = []
        self.refusing = set()
        """These radios refuse every new trigger."""
        self.unheard = set()
        """These radios take a new trigger, but their response is lost."""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self.socket.settimeout(0.05)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self.socket.close()

    def program(self, radio, *triggers):
        self.triggers[radio] = self.triggers.get(radio, {}) | {each.type: each for each in triggers}

    def holds(self, radio):
        return set(self.triggers[radio].values())

    def listing(self, radio):
        return lip.ReportTriggersResponse(
            result=lip.ResultCode.REPORT_COMPLETE,
            enabled=lip.EnableFlags(),
            report_type=SHORT,
            elements=tuple(self.triggers[radio].values()),
        )

    def wait(self, radio, kind):
        """The PDUs of that class that the radio was sent, once there is one."""
        return eventually(
            lambda: [pdu for to, pdu in self.received if to == radio and isinstance(pdu, kind)]
        )

    def _serve(self):
        while not self._closing.is_set():
            with suppress(TimeoutError):
                message = self.receive()
                radio, pdu = int(message["to"]), lip.decode_sds(bytes.fromhex(message["data"]))
                if radio in self.triggers and (response := self._respond(radio, pdu)):
                    self.send(radio, encode(response))
                self.received.append((radio, pdu))

    def _respond(self, radio, pdu):
        held = self.triggers[radio]
        match pdu:
            case lip.ReportTriggersRequest():
                return self.listing(radio)
            case lip.AddTriggerRequest() if radio in self.refusing:
                refusal = lip.ResultCode.TRIGGERS_NOT_SUPPORTED
                return lip.AddTriggerResponse(result=refusal, report_type=SHORT)
            case lip.AddTriggerRequest():
                self.program(radio, *pdu.triggers)
                if radio not in self.unheard:
                    return lip.AddTriggerResponse(result=SUCCESS, report_type=SHORT)
            case lip.RemoveTriggerRequest():
                removed = {key.type for key in pdu.find(lip.TriggerRemoval).triggers}
                self.triggers[radio] = {kind: held[kind] for kind in held.keys() - removed}
                return lip.RemoveTriggerResponse(result=SUCCESS)
        return None
