title: Sudden infant deaths in North Carolina's counties, 1974 to 1978
credit: Cressie (1993), Statistics for Spatial Data, from the R package sf
events: ../../data/sids.gpkg
counts: SID74
exposure: BIR74
