"""Marked animals that are followed one at a time, with no matrix of states. This shares no code with the model.

Each function lives one animal's years from its marking, and returns its code in each of them.
"""

YEARS = range(2001, 2013)


def write_histories(path, life, truth, new_each_year, rng):
    rows = [",".join(["id", *map(str, YEARS)])]
    for first in range(len(YEARS)):
        for _ in range(new_each_year):
            codes = life(len(YEARS) - first, rng, **truth)
            rows.append(",".join([f"A{len(rows)}", *["0"] * first, *codes]))
    path.write_text("\n".join(rows) + "\n")


def photographed_female(
    years, rng, survival, again, calving, p_mother, p_resting, clear_mother, clear_resting, new_mothers
):
    has_calf = rng.random() < new_mothers
    codes = []
    for year in range(years):
        is_seen = year == 0 or rng.random() < (p_mother if has_calf else p_resting)
        is_clear = rng.random() < (clear_mother if has_calf else clear_resting)
        if not is_seen:
            codes.append("0")
        elif is_clear:
            codes.append("C" if has_calf else "A")
        else:
            codes.append("U")
        if rng.random() > survival:
            break
        has_calf = rng.random() < (again if has_calf else calving)
    return codes + ["0"] * (years - len(codes))


def double_tagged_seal(years, rng, survival, loss, p):
    lifetime = rng.geometric(1 - survival)
    tag_lifetimes = rng.geometric(loss, 2)
    codes = ["2"]
    for year in range(1, years):
        is_seen = year < lifetime and rng.random() < p
        codes.append(str((year < tag_lifetimes).sum()) if is_seen else "0")
    return codes


def radio_tagged_animal(years, rng, survival, failure):
    lifetime = rng.geometric(1 - survival)
    battery = rng.geometric(failure)
    if battery <= lifetime:
        return (["1"] * battery + ["."] * years)[:years]
    return (["1"] * lifetime + ["D"] + ["0"] * years)[:years]
