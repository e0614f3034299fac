import rigorous as rg

moon = rg.model("earth-moon")
atlas = rg.atlas(moon, "L1", ["0.0618034"], tori=16, workers=1)
print(atlas[0])

rg.draw(atlas, "torus_observables.png")
