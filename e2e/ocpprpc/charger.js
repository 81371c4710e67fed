// A charger with a car plugged in, on the ocpp-rpc library in strict mode, which checks every
// message each way against the schemas of the standard.
//
//   node charger.js ws://127.0.0.1:8887 ID ocpp1.6|ocpp2.0.1
//
// It prints a line of JSON for each event: "started", "profile", "fault" and "stopped". The car
// draws 32 A at 230 V, or its limit. It leaves when standard input ends.
const { RPCClient } = require("ocpp-rpc");

const [endpoint, identity, protocol] = process.argv.slice(2);
const old = protocol === "ocpp1.6";
const volts = 230;
const ratedAmps = 32;
const reportEveryMs = 500;

const client = new RPCClient({ endpoint, identity, protocols: [protocol], strictMode: true });
const print = (event) => console.log(JSON.stringify(event));
const fault = (error) => print({ event: "fault", cause: String(error.message) });
const now = () => new Date().toISOString();

let transactionId = `${identity}-1`;
let limit = { amps: ratedAmps, untilMs: 0 };
let registerWh = 0;
let seqNo = 0;

const watts = () => volts * (Date.now() < limit.untilMs ? Math.min(limit.amps, ratedAmps) : ratedAmps);

client.on("strictValidationFailure", ({ error }) => fault(error));
client.on("badMessage", ({ error }) => fault(error));

client.handle("SetChargingProfile", ({ params }) => {
  const profile = old ? params.csChargingProfiles : params.chargingProfile;
  const schedule = old ? profile.chargingSchedule : profile.chargingSchedule[0];
  if (profile.transactionId !== transactionId || schedule.chargingRateUnit !== "A") {
    fault(new Error(`a profile that doesn't suit the transaction: ${JSON.stringify(params)}`));
    return { status: "Rejected" };
  }
  const amps = schedule.chargingSchedulePeriod[0].limit;
  limit = { amps, untilMs: Date.parse(schedule.startSchedule) + 1000 * schedule.duration };
  print({ event: "profile", amps, duration_s: schedule.duration, purpose: profile.chargingProfilePurpose });
  return { status: "Accepted" };
});

function meterValue() {
  const value = (x) => (old ? x.toFixed(0) : Math.round(x));
  const sampledValue = [
    { measurand: "Power.Active.Import", value: value(watts()) },
    { measurand: "Energy.Active.Import.Register", value: value(registerWh) },
  ];
  return [{ timestamp: now(), sampledValue }];
}

function transactionEvent(eventType, triggerReason) {
  return client.call("TransactionEvent", {
    eventType, triggerReason, timestamp: now(), seqNo: seqNo++, evse: { id: 1, connectorId: 1 },
    transactionInfo: { transactionId, chargingState: "Charging" },
    idToken: { idToken: "driver", type: "ISO14443" }, meterValue: meterValue(),
  });
}

const versions = {
  "ocpp1.6": {
    async start() {
      await client.call("BootNotification", { chargePointVendor: "ocpp-rpc", chargePointModel: "strict" });
      await client.call("Authorize", { idTag: "driver" });
      ({ transactionId } = await client.call("StartTransaction", { connectorId: 1, idTag: "driver", meterStart: 0, timestamp: now() }));
      await client.call("StatusNotification", { connectorId: 1, errorCode: "NoError", status: "Charging" });
    },
    report: () => client.call("MeterValues", { connectorId: 1, transactionId, meterValue: meterValue() }),
    stop: () => client.call("StopTransaction", { transactionId, meterStop: Math.round(registerWh), timestamp: now() }),
  },
  "ocpp2.0.1": {
    async start() {
      await client.call("BootNotification", { reason: "PowerUp", chargingStation: { vendorName: "ocpp-rpc", model: "strict" } });
      await client.call("Authorize", { idToken: { idToken: "driver", type: "ISO14443" } });
      await client.call("StatusNotification", { evseId: 1, connectorId: 1, connectorStatus: "Occupied", timestamp: now() });
      await transactionEvent("Started", "CablePluggedIn");
      await client.call("NotifyEVChargingNeeds", {
        evseId: 1,
        chargingNeeds: {
          requestedEnergyTransfer: "AC_single_phase",
          departureTime: new Date(Date.now() + 9 * 3600e3).toISOString(),
          acChargingParameters: { energyAmount: 15000, evMinCurrent: 6, evMaxCurrent: ratedAmps, evMaxVoltage: volts },
        },
      });
    },
    report: () => transactionEvent("Updated", "MeterValuePeriodic"),
    stop: () => transactionEvent("Ended", "EVDeparted"),
  },
};

async function main() {
  const version = versions[protocol];
  let plugged = true;
  process.stdin.on("end", () => (plugged = false)).resume();

  await client.connect();
  await version.start();
  await client.call("Heartbeat", {});
  print({ event: "started" });
  while (plugged) {
    await version.report().catch((error) => {
      // A test may kill the server while a report awaits its answer.
      if (error.message !== "Client disconnected") throw error;
    });
    await new Promise((resolve) => setTimeout(resolve, reportEveryMs));
    registerWh += (watts() * reportEveryMs) / 3600e3;
  }
  await version.stop();
  print({ event: "stopped" });
  await client.close();
}

main().catch((error) => {
  fault(error);
  process.exit(1);
});
