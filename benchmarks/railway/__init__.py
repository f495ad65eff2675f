"""A virtual railway: synthetic running tests whose true life is known. It imports nothing of weldrel.

    campaign = draw_campaign(seed)                               # everything at random
    campaign = draw_campaign(seed, shape="branch")               # one choice forced, the others at random
    campaign = Campaign(seed, Choices(gauge_fault="loose"))      # one difficulty in an otherwise plain test
    campaign.write(folder)                                       # records, tables and config.yaml
    campaign.write(folder, Variation(posts_reversed=True))       # the same stresses, presented otherwise

| Module | Job |
|---|---|
| `choices`, `odds` | the features that a campaign may have; how often each is drawn |
| `network`, `roughness`, `rides` | the tracks; how hard each place shakes; a vehicle's motion over them |
| `frame`, `stress` | the gauges and the joints; the stress that the motion causes there |
| `plan`, `conditions`, `timetable` | the trips that are run; their load, wear and level; their dates |
| `sensors`, `gauges`, `clocks` | what the instruments make of the motion, the stress and the time |
| `dropouts`, `extra_records` | samples that are lost; records that do not belong |
| `formats`, `files`, `config` | the study on disk |
| `strength`, `service`, `payload` | the true life: what a weld bears; the damage of running; that of loading |
| `campaign`, `difficulties` | all of it together; what is hard about it, and which findings would say so |
"""

from benchmarks.railway.campaign import Campaign, draw_campaign
from benchmarks.railway.choices import Choices, Variation
from benchmarks.railway.config import ROUTE
from benchmarks.railway.frame import JOINT
from benchmarks.railway.odds import draw_choices

__all__ = ["JOINT", "ROUTE", "Campaign", "Choices", "Variation", "draw_campaign", "draw_choices"]
