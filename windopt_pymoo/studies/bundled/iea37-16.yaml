# IEA Wind Task 37 (Baker et al. 2019). Positions are free there; cells of 0.5 m stand in for that.
name: IEA Wind Task 37 case 1, 16 turbines
site:
  boundary:
    circle: {x: 0, y: 0, radius: 1300}
wind: {file: winds/iea37.csv, turbulence_intensity: 0.075}
turbines:
  - name: IEA-3.35
    diameter: 130
    hub_height: 110
    rated_power_kw: 3350
    cut_in: 4
    rated_speed: 9.8
    cut_out: 25
    ct: 0.8888888888888888
wake: {model: iea37}
problem: {n_turbines: 16, min_spacing: 260, cell_size: 0.5, maximize: aep}
