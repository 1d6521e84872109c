"""A pretend NI gRPC Device Server on 127.0.0.1, which drives the real nidaqmx client.

Its device samples at 51,200/n Hz, as an NI-9234 does. The first channel reads the time since the server
started, so a recording shows whether its samples kept their true time.
"""

import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
from nidaqmx._stubs import nidaqmx_pb2 as messages
from nidaqmx._stubs import nidaqmx_pb2_grpc as stubs

DEVICE = "cDAQ1Mod1"
OVERRUN, REMOVED, RESERVED = -200279, -201003, -50103
INITIAL_VOLTAGE, GAIN_ADJUST = 0x17ED, 0x193F
_ANALOGUE_INPUT, _PRODUCT = 10100, 0x631


class NiServer(stubs.NiDAQmxServicer):
    def __init__(self):
        self.calls = []
        """The name and the request of each."""
        self.failing = {}
        """Error codes, by the name of the call. An overrun lasts until the task is stopped."""
        self.attributes = {}
        self.open_tasks = self.channels = self.sent = 0
        self.rate = self.started = 0.0
        self.origin = time.monotonic()
        self._server = grpc.server(ThreadPoolExecutor(2))
        for method in messages.DESCRIPTOR.services_by_name["NiDAQmx"].methods:
            setattr(self, method.name, self._handler(method.name, getattr(messages, method.output_type.name)))
        stubs.add_NiDAQmxServicer_to_server(self, self._server)
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def stop(self):
        self._server.stop(0).wait()

    def requests(self, name):
        return [request for called, request in self.calls if called == name]

    def _handler(self, name, response):
        def handle(request, context):
            self.calls.append((name, request))
            if code := self.failing.get(name):
                partial = [("ni-samps-per-chan-read", "0")] * (name == "ReadAnalogF64")
                context.set_trailing_metadata([("ni-error", str(code)), *partial])
                context.abort(grpc.StatusCode.UNKNOWN, f"Test error {code}")
            return response(**self._answer(name, request) or {})

        return handle

    def _answer(self, name, request):
        match name:
            case "GetSystemInfoAttributeString":
                return {"value": f"cDAQ1, {DEVICE}"}
            case "GetDeviceAttributeString":
                module = request.device_name == DEVICE
                if request.attribute_raw == _PRODUCT:
                    return {"value": "NI 9234" if module else "cDAQ-9178"}
                return {"value": f"{DEVICE}/ai0:3" if module else ""}
            case "CreateTask":
                self.open_tasks, self.channels, self.attributes = self.open_tasks + 1, 0, {}
                return {"task": {"name": "task"}, "new_session_initialized": True}
            case "ClearTask":
                self.open_tasks -= 1
            case "CreateAIVoltageChan" | "CreateAIStrainGageChan" | "CreateAIAccelChan":
                self.channels += 1
            case "CfgSampClkTiming":
                self.rate = 51200 / min(max(int(51200 / request.rate), 1), 31)
            case "GetTimingAttributeDouble":
                return {"value": self.rate}
            case "GetChanAttributeInt32":
                return {"value_raw": _ANALOGUE_INPUT}
            case "PerformBridgeOffsetNullingCalEx":
                self.attributes |= {(each, INITIAL_VOLTAGE): 1.25e-4 for each in request.channel.split(", ")}
            case "PerformStrainShuntCalEx":
                self.attributes[request.channel, GAIN_ADJUST] = 1.02
            case "GetChanAttributeDouble":
                return {"value": self.attributes[request.channel, request.attribute_raw]}
            case "SetChanAttributeDouble":
                self.attributes[request.channel, request.attribute_raw] = request.value
            case "StartTask":
                self.started, self.sent = time.monotonic(), 0
            case "StopTask":
                self.failing = {key: code for key, code in self.failing.items() if code != OVERRUN}
            case "ReadAnalogF64":
                return self._read(request.num_samps_per_chan)

    def _read(self, count):
        times = self.started + (self.sent + np.arange(count)) / self.rate
        self.sent += count
        time.sleep(max(times[-1] - time.monotonic(), 0))
        values = times - self.origin + 1000 * np.arange(self.channels)[:, None]
        return {"read_array": values.ravel().tolist(), "samps_per_chan_read": count}
