import rigorous as rg

model = rg.Lorenz(rho=14)
loops = [rg.connecting_orbit(model, "origin", free="rho", state=[11 * side, 9 * side, 21]) for side in (1, -1)]
print(rg.prove(loops[0]))

rho = float(loops[0].parameters[0])
rg.draw(loops, "lorenz_homoclinic.png", axes="x z", title=f"Lorenz's homoclinic orbits, at ρ = {rho:.10f}")
