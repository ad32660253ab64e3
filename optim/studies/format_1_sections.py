"""The sections of a case as release 1.0.0 had them. This is a record: never bring it up to date.

The digests in a sweep's store of format 1 depend on the order of each section's keys, and on which numbers were floats.
"""

import re

# "Section: key key=what|what". After kind and model stand their words; after any other key, the sections that it took,
# and "float" where a whole number became a float.
_TABLE = """
CodeCalibration: model=code-calibration objective situations format factors=Factor step=float case criterion
    limit_state variables=Variable|Earthquake target_index penalty asymmetry=float min_index=float
    companions=Variable|Earthquake correlations=Correlation nominal=Fractile verify_samples seed
Factor: min=float max=float current=float step=float
Variable: kind=fixed|normal|lognormal|gumbel|weibull|gamma|uniform value mean std cov
Earthquake: kind=earthquake hazard=PowerLawHazard|LineSourceHazard|TableHazard|FileHazard years=float scale
    site_column
PowerLawHazard: measure kind=power-law coefficient=float exponent=float
LineSourceHazard: measure kind=line-source rate=float min_magnitude=float beta=float length=float distance=float
    attenuation=float
TableHazard: measure kind=table levels=float rates=float
FileHazard: measure kind=file path site investigation_years=float
Correlation: between value=float
Fractile: fractile=float
CriticalExcitation: model=critical-excitation objective duration_s=float barrier first_passage
    structure=Oscillator|ModeList|ModesFile|Cantilever|ShearBuilding|Matrices|FrequencyResponse effect=Effect
    resistance=RandomVariable limit_states=LimitState excitation=Excitation envelope=Exponential|Jennings|Tabulated
    uncertainty=Uncertainty ground=Ground trade_off_points motions=Motions
Oscillator: kind=oscillator frequency_hz=float damping=float stiffness=float
ModeList: kind=modes frequencies_hz=float static_gains=float damping=float
ModesFile: kind=modes-file path damping=float
Cantilever: kind=cantilever height=float outer_diameter=float inner_diameter=float density=float youngs_modulus=float
    damping=float modes
ShearBuilding: kind=shear-building masses=float stiffnesses=float damping=float dashpots=float
Matrices: kind=matrices mass_matrix stiffness_matrix damping_matrix damping=float influence modes
FrequencyResponse: kind=frequency-response path
Effect: kind=displacement|drift|shear|acceleration|combination at relative_to displacements=float accelerations=float
RandomVariable: kind=fixed|normal|lognormal|gumbel|weibull|gamma|uniform value=float mean=float std=float cov=float
LimitState: effect=Effect resistance=RandomVariable
Excitation: records unit dt_s=float band_hz=float energy=float zero_crossing_rate=float entropy_rate=float
    reference_psd=float peak_psd=float upper_envelope=SpectrumEnvelope lower_envelope=SpectrumEnvelope frequencies
    smoothing_hz=float
SpectrumEnvelope: frequencies_hz=float psd=float
Exponential: instants kind=exponential decay=float rise=float
Jennings: instants kind=jennings rise_s=float strong_s=float decay=float
Tabulated: instants kind=table times_s=float values=float
Uncertainty: stiffness_factor=RandomVariable damping_factor=RandomVariable
Ground: frequency_hz=float damping=float
Motions: count seed dt_s=float
DamperLayout: model=damper-layout case reference damper_cost=float step max_per_storey max_total samples fresh_samples
    confidence=float
DefensePlateaus: model=defense-plateaus discount_rate=float interest_rate=float fixed_cost=float policy
    hazard=PowerLawHazard|LineSourceHazard|TableHazard|FileHazard states=State loss_curve=LossCurve
    max_collapse_rate=float resistance_range=float
State: name loss=float unit_cost=float fixed_cost=float dispersion=Dispersions|float bias=float collapse_share=float
    repaired optional
Dispersions: resistance=float response=float ground_motion=float
LossCurve: shares=float losses=float dispersion=Dispersions|float unrepaired_below=float
DesignIntensity: model=design-intensity discount_rate=float interest_rate=float formulation service_life_years=float
    duration_s=float first_passage intensity_range=float hazard=PowerLawHazard|LineSourceHazard|TableHazard|FileHazard
    ground=FilteredGround structure=Oscillator resistance=Proportional|RandomVariable cost=Cost
FilteredGround: frequency_hz=float damping=float psd_level=float
Proportional: kind=proportional margin=float dispersion=float
Cost: protection=PowerProtection|TableProtection|float loss=float loss_measure discount_factor=float
    lifetime_loss=float
PowerProtection: kind=power coefficient=float exponent=float
TableProtection: kind=table intensities=float costs=float
LifeCycle: model=life-cycle discount_rate=float interest_rate=float service_life_years=float objective
    confidence=float risk_tolerance=float baseline lifetimes seed events=PoissonEvent|RenewalEvent
    sources=MagnitudeLaw|Catalogue hazard_levels=HazardLevels damage_states=DamageStates
    hazard=PowerLawHazard|LineSourceHazard|TableHazard|FileHazard simulation=Simulation alternatives=Alternative
PoissonEvent: kind=poisson rate=float
RenewalEvent: kind=bpt|gamma|lognormal|weibull mean_years=float cov=float elapsed_years=float first_event_only
MagnitudeLaw: kind=gutenberg-richter|characteristic rate=float b_value=float min_magnitude=float max_magnitude=float
    groups=float
Catalogue: kind=catalogue path groups=CountedGroup
CountedGroup: magnitudes=float complete_years=float
HazardLevels: years=float exceedance_probabilities=float event_rate=float
DamageStates: drift_limits=float costs=float
Simulation: samples seed target_cov=float loss_draws magnitudes=float ground_motion=PointSource|FiniteFault|Recorded
    site=Site building=Building loss=Loss
PointSource: stress_drop=float shear_velocity=float density=float quality=float max_frequency_hz=float radiation=float
    window_factor=float dt_s=float kind=point-source distance_km=float
FiniteFault: stress_drop=float shear_velocity=float density=float quality=float max_frequency_hz=float radiation=float
    window_factor=float dt_s=float kind=finite-fault origin=float site=float strike_deg=float dip_deg=float
    top_depth_km=float length_km=float width_km=float slip_cov=float rupture_speed=float corner_factor=float
    repeated_triggering trigger_delay=float
Recorded: kind=records events=RecordSet
RecordSet: records unit dt_s=float scale=float
Site: layers=Stratum cutoff_hz=float strain_ratio=float shear_velocity_cov=float density_cov=float thickness_cov=float
    random_curves friction_angle_deg=float overburden_depth=float overburden_density=float water_table_depth=float
Stratum: soil thickness=float density=float shear_velocity=float quality=float
Building: masses=float stiffnesses=float second_stiffnesses=float first_yields=float second_yields=float
    hardening=float damping=float storey_height=float mass_cov=float stiffness_cov=float strength_cov=float
    damping_cov=float storey_correlation=float collapse_drift=float dampers=Dampers
Dampers: count stiffnesses=float coefficients=float relief_forces=float relief_ratio=float cov=float
Loss: components=Component markup=float reparable_limit=float business=Business
Component: value=float demand medians=float dispersion=float cost_ratios=float role
Business: daily_earnings=float damage_factors=float recovery_days=float replacement_days=float moving_days=float
    monthly_rent=float
Alternative: initial_cost=float damage_cost=float damage_cov=float drifts=float
    fragility=LognormalCurves|TabulatedCurves|CurvesFromFile repair_costs=CostsFromFile|float dampers
    insurance=Insurance
LognormalCurves: kind=lognormal measure medians=float dispersion=float
TabulatedCurves: kind=table measure levels=float probabilities=float
CurvesFromFile: kind=file path id
CostsFromFile: path id replacement_cost=float
Insurance: premium=float deductible=float limit=float
LiveLoad: model=live-load discount_rate=float interest_rate=float competing_risks
    hazard=PowerLawHazard|LineSourceHazard|TableHazard|FileHazard load=TwoLevel|Pulses|Office capacity=Capacity
    response=Response loss=LiveLoadLoss cost=LiveLoadCost states=DamageState
TwoLevel: empty=float full=float probability_full=float kind=two-level impact=float
Pulses: empty=float full=float probability_full=float kind=pulses rate=float impact_scale=float
Office: empty=float kind=office mean=float std=float area=float change_rate=float influence=float side
Capacity: gravity_dispersion=float lateral_dispersion=float gravity_demand=float
Response: dispersion=float load_exponent=float
LiveLoadLoss: empty=float per_live_load=float
LiveLoadCost: fixed=float gravity=float lateral=float
DamageState: name loss=float gravity_share=float lateral_share=float
Portfolio: model=portfolio discount_rate=float interest_rate=float budget=float alternatives buildings
    service_life_years=float gap=float
RobustDesign: model=robust-design allocate total=float min_share=float max_share=float response
    structure=ShearBuilding excitation=Excitation ground=Ground
"""

#: For each key of a section, in order, what it took.
Layout = dict[str, list[str]]


def _layout(entry: str) -> Layout:
    keys = [word.partition("=") for word in entry.split()]
    return {key: taken.split("|") for key, _, taken in keys}


SECTIONS = {name: _layout(entry) for name, entry in re.findall(r"(\w+):(.*(?:\n .*)*)", _TABLE)}
