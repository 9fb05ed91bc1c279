def solve(text, seed, budget, x=1):
    return sum(map(int, text.split())) * abs(x - 2) + seed % 7
