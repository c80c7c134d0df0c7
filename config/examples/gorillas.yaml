title: Gorilla nests in the Kagwene sanctuary
credit: >-
  Wildlife Conservation Society Takamanda-Mone Landscape Project; Funwi-Gabga and Mateu (2012),
  from the R package spatstat.data
events: ../../data/gorillas.csv
columns: [x, y]
window: ../../data/gorillas_window.csv
covariates:
  - ../../data/gorillas_covariates/aspect.tif
  - ../../data/gorillas_covariates/elevation.tif
  - ../../data/gorillas_covariates/heat.tif
  - ../../data/gorillas_covariates/slopeangle.tif
  - ../../data/gorillas_covariates/slopetype.tif
  - ../../data/gorillas_covariates/vegetation.tif
  - ../../data/gorillas_covariates/waterdist.tif
categorical: [aspect, heat, slopetype, vegetation]
area_unit: km2
labels: [easting (m), northing (m)]
unit: nests per square kilometre
