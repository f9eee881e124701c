"""The `simulate` section: true values, and who observes what when."""

from pydantic import Field

from ipm.config import Section, Year

Period = tuple[Year, Year]


class SleTruth(Section):
    """True values, named as the priors are; by default the means of Table 3. `phi` follows from them."""

    gamma_0: float | None = Field(None, description="Left out, whatever gives model.max_growth.rate.")
    gamma_1: float = Field(6.0743, description="Early log hazard ratio.")
    gamma_2: float = Field(4.8303, description="Late log hazard ratio.")
    gamma_3: float = Field(0.0643, description="Male log hazard ratio.")
    gamma_Z: float = Field(5.4792, description="Dystocia log hazard.")
    gamma_H: float = Field(6.0378, description="Harvest log hazard.")
    delta: float = Field(0.2731, gt=0, description="Shape of the early hazard.")
    omega: float = Field(0.1657, ge=0, description="Shape of the late hazard.")
    beta: float = Field(0.3421, description="Effect of the one simulated covariate.")
    sigma_D: float = Field(0.4688, ge=0, description="SD of year effects on the young.")
    sigma_A: float = Field(1.0239, ge=0, description="SD of year effects on all ages.")
    sigma_Z: float = Field(0.1908, ge=0, description="SD of year effects on dystocia.")
    sigma_H: float = Field(1.5275, gt=0, description="SD of year effects on harvest.")
    theta: float = Field(0.2344, ge=0, description="Log rise in density dependence.")
    alpha: float = Field(0.0489, ge=0, description="Log rise in all natural hazards.")
    eta: float = Field(-1.6971, description="Log hazard of not conceiving.")
    rho: float = Field(0.501, ge=0, le=1, description="Relative density dependence of pregnancy.")
    psi_1: float = Field(0.0814, gt=0, le=1, description="Relative detection of dead calves.")
    psi_2: float = Field(0.9195, gt=0, le=1, description="Relative detection of grey animals.")
    nu: float = Field(75.4, gt=0, description="Precision of the proportion grey.")
    N_initial: float = Field(13287, gt=0, description="Abundance in the first year.")


class Covariate(Section):
    """One covariate: a straight rise plus noise."""

    name: str = Field("temperature", pattern=r"^[a-z][a-z0-9_]*$", description="Its column.")
    mean: float = Field(4.6, description="Its mean.")
    rise: float = Field(1.2, description="Its rise from change_year to the last year.")
    sd: float = Field(0.5, gt=0, description="The SD of its noise.")


class SimulatedDesign(Section):
    """What `ipm simulate` makes. The defaults follow the monitoring that Tinker et al. describe."""

    truth: SleTruth = Field(SleTruth(), description="The true parameters.")
    last_year: Year = Field(2022, description="The last year, unless model.last_year is set.")
    abundance_at_change: tuple[float, float] | None = Field(
        (1500, 2000), description="Year effects are redrawn until change_year has an abundance in this range."
    )
    final_abundance: tuple[float, float] | None = Field(None, description="The same, for the last year.")
    photo_years: tuple[Year, ...] = Field(
        (1990, 1993, 1996, 1999, 2002, 2005, 2009, 2019), description="Years of photographic surveys."
    )
    photo_cv: float = Field(0.15, gt=0, description="Their CV.")
    photographed: int = Field(300, ge=1, description="Animals classed by size in each.")
    visual_years: tuple[Year, ...] = Field(
        (2001, 2003, 2005, 2007, 2008, 2010, 2012, 2014, 2016, 2018, 2019, 2021, 2022),
        description="Years of visual surveys.",
    )
    visual_cv: float = Field(0.3, gt=0, description="Their CV.")
    carcass_period: Period | None = Field((1983, 2022), description="First and last year of carcasses.")
    carcasses: float = Field(13.6, gt=0, description="Mean number aged in a year.")
    necropsies: float = Field(3, ge=0, description="Mean number of adult females examined in a year.")
    grey_period: Period | None = Field((1989, 2021), description="First and last year of boat surveys.")
    hunted_years: tuple[Year, ...] = Field((1939,), description="Years in which the catch was classed.")
    hunted: int = Field(161, ge=1, description="Animals classed by colour in each.")
    covariate: Covariate | None = Field(Covariate(), description="null for none.")
