"""Does a gearbox in trouble ever look fine, and does a healthy one ever look ill?"""
