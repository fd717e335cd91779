def ids(gateway, path, **options):
    return [feature["id"] for feature in gateway.get(path, **options)["features"]]


def link(document, rel):
    return next((each["href"] for each in document["links"] if each["rel"] == rel), None)


def report(gateway, air, reports):
    count = gateway.call("GET", "/readyz").body["links"]["swmi"]["received"]
    for number, (radio, data) in enumerate(reports, start=1):
        air.send(radio, data)
        if number % 100 == 0:
            gateway.settle(count + number)
    gateway.settle(count + len(reports))
