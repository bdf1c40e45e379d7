"""An event's headline values in words, for the terminal and the report alike."""

from recorder_sync.base.words import counted
from recorder_sync.bulletin.values import EXTRAPOLATED, LOCATED, LOWER_BOUND, SET, Document


def short_time(iso: str) -> str:
    return iso[:22].replace("T", " ")


def kilometres(km: float) -> str:
    return f"{km * 1000:.0f} m" if km < 0.95 else f"{km:.1f} km" if km < 9.95 else f"{km:.0f} km"


def preferred_text(event: Document) -> str:
    if not (preferred := event["preferred"]):
        return "no magnitude"
    if preferred["status"] == LOWER_BOUND:
        return f"ML at least {preferred['value']:.1f}"
    if preferred["status"] == EXTRAPOLATED:
        return f"MD about {preferred['value']:.1f} (extrapolated)"
    return f"{preferred['type']} {preferred['value']:.2f}"


def place_text(event: Document) -> str:
    latitude, longitude = event["latitude"], event["longitude"]
    if latitude is None:
        near = next((each for each in event["stations"] if each["hypocentral_km"] is not None), None)
        if near:
            return f"{kilometres(near['hypocentral_km'])} from {near['station']} by S-P"
        return "seen at " + ", ".join(each["station"] for each in event["stations"]) if event["stations"] else "unknown"
    digits = 4 if event["uncertainty"] and event["uncertainty"]["major_km"] < 0.5 else 3
    return f"{abs(latitude):.{digits}f} {'SN'[latitude >= 0]} {abs(longitude):.{digits}f} {'WE'[longitude >= 0]}"


def origin_text(event: Document) -> str:
    if event["origin"] != LOCATED:
        return "origin set in review" if event["origin"] == SET else str(event["origin"])
    found = event["uncertainty"]
    return (
        f"located from {counted(found['phases'], 'pick')} at {counted(found['stations'], 'station')},"
        f" gap {found['gap_deg']:.0f} degrees, rms {found['rms_s']:.2f} s"
    )


def region_text(event: Document) -> str:
    found = event["uncertainty"]
    return (
        f"95% within {kilometres(found['major_km'])} by {kilometres(found['minor_km'])}"
        f" (long axis {found['major_azimuth_deg']:.0f} degrees), {found['depths_km'][0]:z.1f} to"
        f" {found['depths_km'][1]:.1f} km deep, and {found['time_error_s']:.2f} s"
    )


def state_text(event: Document) -> str:
    published = event["published"] and ("published, would change" if event["changes"] else "published")
    return ", ".join(filter(None, (event["tag"], published or (event["edits"] and "reviewed"))))
