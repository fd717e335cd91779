import yaml

from tests.operations.tools import DEPLOY, tool

RULES = DEPLOY / "prometheus/alerts.yml"

HEALTHY = {
    'up{job="lipgate"}': "1+0",
    "lipgate_store_up": "1+0",
    "lipgate_waiting_emergencies": "0+0",
    "lipgate_ingest_delay_seconds": "0.1+0",
    "lipgate_subscriptions_failing": "0+0",
    "lipgate_directory_empty_groups": "0+0",
    "lipgate_push_emergencies_failing": "0+0",
    'lipgate_output_held_radios{output="o"}': "0+0",
    "lipgate_push_receivers_not_allowed": "0+0",
    "lipgate_leader": "1+0",
    "lipgate_retention_up": "1+0",
    "lipgate_retention_dropped_total": "0+0",
    "lipgate_directory_up": "1+0",
    'lipgate_link_up{link="a"}': "1+0",
    'lipgate_link_warning{link="a"}': "0+0",
    'lipgate_received_total{link="a"}': "0+600",
    'lipgate_kernel_drops_total{link="a"}': "7+0",
    'lipgate_rejected_total{link="a",cause="overload"}': "0+0",
    'lipgate_rejected_total{link="a",cause="framing"}': "0+0",
    'lipgate_output_up{output="b"}': "1+0",
    'lipgate_output_backlog_age_seconds{output="b"}': "2+0",
    'lipgate_output_refused_total{output="b"}': "3+0",
    "lipgate_push_receivers_failing": "0+0",
    'lipgate_airtime_sent_total{link="a"}': "0+100",
    'lipgate_airtime_budget{link="a"}': "5+0",
    'lipgate_limit{limit="radios"}': "100+0",
    'lipgate_limit_used{limit="radios"}': "50+0",
}
FAULTS = {
    "Down": {'up{job="lipgate"}': "0+0"},
    "StoreFailing": {"lipgate_store_up": "0+0"},
    "EmergenciesWaiting": {"lipgate_waiting_emergencies": "1+0"},
    "EmergencyUndelivered": {"lipgate_push_emergencies_failing": "1+0"},
    "RadiosHeld": {'lipgate_output_held_radios{output="o"}': "1+0"},
    "PushNotAllowed": {"lipgate_push_receivers_not_allowed": "1+0"},
    "Behind": {"lipgate_ingest_delay_seconds": "20+0"},
    "SubscriptionFailing": {"lipgate_subscriptions_failing": "1+0"},
    "GroupEmpty": {"lipgate_directory_empty_groups": "1+0"},
    "NoLeader": {"lipgate_leader": "0+0"},
    "DirectoryUnreadable": {"lipgate_directory_up": "0+0"},
    "RetentionFailing": {"lipgate_retention_up": "0+0"},
    "UndeliveredDropped": {"lipgate_retention_dropped_total": "0+1"},
    "LinkDown": {'lipgate_link_up{link="a"}': "0+0"},
    "LinkWarning": {'lipgate_link_warning{link="a"}': "1+0"},
    "LinkSilent": {'lipgate_received_total{link="a"}': "9+0"},
    "KernelDrops": {'lipgate_kernel_drops_total{link="a"}': "0+1"},
    "ReportsShed": {'lipgate_rejected_total{link="a",cause="overload"}': "0+1"},
    "ManyRejects": {'lipgate_rejected_total{link="a",cause="framing"}': "0+100"},
    "OutputDown": {'lipgate_output_up{output="b"}': "0+0"},
    "OutputBehind": {'lipgate_output_backlog_age_seconds{output="b"}': "0+60"},
    "OutputRefused": {'lipgate_output_refused_total{output="b"}': "0+1"},
    "PushesFailing": {"lipgate_push_receivers_failing": "1+0"},
    "AirtimeSaturated": {'lipgate_airtime_sent_total{link="a"}': "0+295"},
    "LimitNear": {'lipgate_limit_used{limit="radios"}': "90+0"},
}


def case(series, *alerts):
    """Series are a start and a step for each minute. Only `alerts` fire after half an hour."""
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": "30m",
        "exp_samples": [{"labels": f'{{alertname="Lipgate{a}"}}', "value": 1} for a in alerts],
    }
    inputs = [{"series": name, "values": f"{values}x30"} for name, values in series.items()]
    return {"interval": "1m", "input_series": inputs, "promql_expr_test": [firing]}


def test_each_alert_fires_for_its_own_fault_alone(tmp_path):
    [group] = yaml.safe_load(RULES.read_text())["groups"]
    assert {rule["alert"].removeprefix("Lipgate") for rule in group["rules"]} == set(FAULTS)
    cases = [case(HEALTHY | fault, alert) for alert, fault in FAULTS.items()]
    document = {"rule_files": [str(RULES)], "tests": [case(HEALTHY), case({}, "Down"), *cases]}
    (tmp_path / "cases.yml").write_text(yaml.safe_dump(document))
    tool("promtool", "check", "rules", RULES)
    tool("promtool", "test", "rules", tmp_path / "cases.yml")
